"""The optimizer and its bookkeeping: candidates, history, result and the state codec."""

from askopt.study.candidates import Batch, Candidate
from askopt.study.optimizer import Optimizer, handle_on, study_of
from askopt.study.results.history import History, log_of
from askopt.study.results.result import Result
from askopt.study.results.status import Status
from askopt.study.storage.codec import decode, encode
