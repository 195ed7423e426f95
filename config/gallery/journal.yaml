# One figure of the gallery's study, set for a journal's column. docs/figures.md shows it.
include: config.yaml

style:
  width: 8.5cm
  font: serif
  font_size: 9
  colors: {de: "#d55e00", pso: navy}
  notes: caption
  formats: [svg, tiff]

figures:
  journal:
    kind: convergence
    experiment: main
    algorithms: [de, pso]
    problems: "{sphere,ackley}-5-shifted"
    statistic: median
    caption: Convergence, set for a column of 8.5 cm.
