"""The progress bar for marking."""

import threading

from tqdm import tqdm


class Progress(tqdm):
    """tqdm's own lock is a semaphore. Where Python does not fork, that starts a process which outlives Ctrl-C."""


Progress.set_lock(threading.RLock())
