"""`python -m levelwise`."""

import sys

if __name__ == "__main__":
    # Python puts the working folder first, where someone's own storage.py would hide ours.
    if not sys.flags.safe_path:
        sys.path.append(sys.path.pop(0))

    from levelwise.cli import main

    main()
