# How the Snakemake workflow catalog describes this workflow's use.
usage:
  mandatory-flags:
    desc: Install detdfo first, with `pip install .` or from environment.yml. The rules run in that environment.
    flags: --cores 8
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: true
