"""`python -m gridsolve` is the `gridsolve` command."""

from gridsolve._cli import main

if __name__ == "__main__":
    main()
