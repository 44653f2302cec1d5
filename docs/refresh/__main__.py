"""Measure what the manual quotes, and put the tables and pictures into its pages.

A job that has finished on today's code is not run again. Delete results/refresh to run them all.
"""

import argparse
import sys
from concurrent.futures import ThreadPoolExecutor

from jobs import JOBS
from pages import fill_pages

parts = {job.name for job in JOBS} | {job.group for job in JOBS} | {"pages"}
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help="a job or a group of jobs; all by default")
parser.add_argument("--jobs", type=int, default=2, help="how many run at once, unless they are timed")
options = parser.parse_args()
if unknown := set(options.parts) - parts:
    parser.error(f"there is no part {unknown.pop()}. Choose from: {', '.join(sorted(parts))}")

chosen = [job for job in JOBS if not options.parts or {job.name, job.group} & set(options.parts)]
with ThreadPoolExecutor(options.jobs) as pool:
    succeeded = list(pool.map(lambda job: job.run(), [job for job in chosen if not job.alone]))
succeeded += [job.run() for job in chosen if job.alone]
for block in fill_pages():
    print(f"Left as it was, for want of a measurement: {block}")
sys.exit(not all(succeeded))
