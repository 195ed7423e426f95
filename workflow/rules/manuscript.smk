# The reports: LaTeX source, its PDF where TeX is installed, and a web page.

from detdfo.render.report import find_engine

MANUSCRIPT = OUT / "manuscript"


rule write_manuscript:
    input:
        report_inputs,
    output:
        tex=MANUSCRIPT / "manuscript.tex",
    log:
        LOGS / "manuscript/manuscript.log",
    localrule: True
    message:
        "Writing the manuscript"
    run:
        pipeline.call("detdfo.render.report:write_manuscript", log=log[0])


rule compile_manuscript:
    input:
        tex=rules.write_manuscript.output.tex,
        figures=rules.figures.input,
        tables=rules.tables.input,
    output:
        pdf=MANUSCRIPT / "manuscript.pdf",
    log:
        LOGS / "manuscript/pdf.log",
    localrule: True
    message:
        "Compiling the manuscript"
    run:
        pipeline.call("detdfo.render.report:compile_pdf", log=log[0])


rule write_web_report:
    input:
        report_inputs,
    output:
        html=report(MANUSCRIPT / "report.html", category="Report"),
    log:
        LOGS / "manuscript/report.log",
    localrule: True
    message:
        "Writing the web report"
    run:
        pipeline.call("detdfo.render.report:write_html", log=log[0])


rule manuscript:
    """Both reports, from the stored results."""
    input:
        rules.write_manuscript.output,
        rules.write_web_report.output,
        rules.compile_manuscript.output if find_engine() else [],
    localrule: True
    message:
        "The reports are up to date"


onsuccess:
    if not find_engine() and (MANUSCRIPT / "manuscript.tex").exists():
        logger.info(
            "For the manuscript as a PDF, install latexmk or tectonic and run this again."
        )
