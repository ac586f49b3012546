"""One clock for files and ports: a steady sample clock is fitted to stamps that are late, never early.

A stamp comes with a *count*, the number of samples up to it. Its *residual* is the stamp less the time that
so many samples take. Jitter, bursts and stalls raise it for a while; only a loss raises it for good.
"""
