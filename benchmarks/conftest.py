import os

# Every figure is for one core.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
# pip leaves users compiled bytecode, so commands must be free to cache theirs.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
