"""The optimizer and its bookkeeping: candidates, history, result and the state codec."""
