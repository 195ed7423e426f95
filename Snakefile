# The study is described in config/config.yaml, and its rules are in workflow/.


include: "workflow/Snakefile"


rule all:
    input:
        rules.everything.input,
    localrule: True
    message:
        "Everything is up to date"
