"""For spark-submit: prove the deployment. Takes the options of `chargeplan check`."""

import sys

from chargeplan.cli import main

if __name__ == "__main__":
    main(["check", *sys.argv[1:]])
