"""Who wins: each algorithm's share of the best means, and its rank in each group of problems."""

from collections import defaultdict

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from detdfo.analysis.ranks import best_shares, group_ranks, ranks
from detdfo.render.figures.page import Page
from detdfo.render.figures.radar import Radar, directions
from detdfo.render.figures.styles import Style
from detdfo.render.figures.theme import INK, SMALL, is_narrow, room
from detdfo.render.figures.view import RANKING, View
from detdfo.render.names import sizeless
from detdfo.study.config.figure_specs import MAX_SPOKES, Winners
from detdfo.text.numbers import percent, plural

RADAR_WIDTH = 1.1  # inches, at the least
MOST_COLUMNS = 5
LINE = 0.125  # inches from one line of text to the next
SHORT = 5  # longer names of spokes give way to letters


def plot(view: View, spec: Winners) -> Page:
    groups = _groups(view, spec)
    table = group_ranks(ranks(view.runs), groups)
    height = 0.6 + view.rows_height()
    has_radars = _suits_radar(groups)
    if not is_narrow():
        page = Page(max(2.3, height))
        panels = [*page.figure.subplots(1, 2)]
    elif has_radars:  # there is no room for the key, which a note replaces
        page = Page(height)
        panels = [page.figure.subplots()]
    else:
        page = Page(2 * height)
        panels = [*page.figure.subplots(2, 1)]
    order = _bars(panels[0], view)
    if has_radars:
        spokes = _spoke_names(list(groups))
        names = _spoke_meanings(spec, groups, spokes)
        key_has_names = not is_narrow() and len(groups) <= 8 and max(map(len, groups)) <= 15
        if is_narrow():
            page.notes.append(f"The rim is rank 1, and the centre is rank {len(view.algorithms)}.")
        else:
            _key(panels[1], view, names if key_has_names else spokes)
        if not key_has_names and names != spokes:
            page.notes.append("; ".join(names).replace("\n", " ") + ".")
        _radars(page, view, table, spokes)
    else:
        page.legend = _dots(panels[1], view, table, order)
    page.notes += view.notes()
    return page


def explain(view: View, spec: Winners) -> list[str]:
    rank = "rank on each problem" if spec.group_by == "problem" else f"mean rank by {spec.group_by}"
    if _suits_radar(_groups(view, spec)):
        second = f"The radar plots give its {rank}: rank 1 is on the rim, so larger is better."
    else:
        second = f"The dots give its {rank}."
    if spec.group_by == "property":
        second += " A problem counts under each of its properties."
    return [
        RANKING,
        f"The bars give the share of the {plural(len(view.problems), 'problem')} on which an "
        "algorithm comes first, alone (dark) or tied (pale).",
        second,
    ]


def _groups(view: View, spec: Winners) -> dict[str, list[str]]:
    """The problems behind each spoke."""
    infos = {name: view.results.problems[name] for name in view.problems}
    if spec.group_by == "dimension":
        infos = dict(sorted(infos.items(), key=lambda item: item[1].n))
    groups, titles = defaultdict(list), [sizeless(info.title) for info in infos.values()]
    for (name, info), title in zip(infos.items(), titles, strict=True):
        memberships = {
            "problem": [title if titles.count(title) == 1 else name],
            "family": [info.family],
            "property": sorted(info.properties),
            "dimension": [f"n={info.n}"],
        }
        for group in filter(None, memberships[spec.group_by]):
            groups[group].append(name)
    if others := [name for name in infos if not any(name in group for group in groups.values())]:
        groups["other" if groups else "all"] = others
    if len(groups) > MAX_SPOKES:
        return {"all": view.problems}
    return dict(sorted(groups.items()) if spec.group_by in ("family", "property") else groups)


def _suits_radar(groups: dict[str, list[str]]) -> bool:
    return len(groups) >= 3


def _bars(axes: Axes, view: View) -> list[str]:
    """Draw the shares of first places, and return the algorithms from top to bottom."""
    shares = best_shares(view.runs).loc[view.algorithms]
    shares["total"] = shares.sum(axis="columns").round(12)
    shares = shares.sort_values(["total", "alone"], ascending=False, kind="stable")
    order, rows = list(shares.index), range(len(shares))
    colours = [view.styles[algorithm].colour for algorithm in order]
    axes.barh(rows, shares["alone"], 0.7, color=colours)
    tied = axes.barh(rows, shares["tied"], 0.7, left=shares["alone"], color=colours, alpha=0.35)
    axes.bar_label(tied, [percent(total) for total in shares["total"]], padding=2, size=SMALL)

    view.label_rows(axes, order)
    axes.set_xlim(0, (1.3 if is_narrow() else 1.16) * max(shares["total"].max(), 0.1))
    axes.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set(title="Best mean: alone (dark) or tied (pale)", xlabel="Share of the problems")
    return order


def _spoke_names(groups: list[str]) -> list[str]:
    if max(map(len, groups)) <= SHORT and len(groups) <= 8:
        return groups
    return [chr(ord("A") + index) for index in range(len(groups))]


def _spoke_meanings(spec: Winners, groups: dict[str, list[str]], spokes: list[str]) -> list[str]:
    names = []
    for spoke, (group, problems) in zip(spokes, groups.items(), strict=True):
        name = group if spoke == group else f"{spoke}: {group}"
        size = f"\n({plural(len(problems), 'problem')})"
        names.append(name if spec.group_by == "problem" else name + size)
    return names


def _key(axes: Axes, view: View, spokes: list[str]) -> None:
    """Draw an empty radar plot that names the spokes and rings."""
    radar = Radar(axes, (0, 0), 1, spokes, len(view.algorithms))
    radar.draw_web()
    radar.label_rings()
    axes.set(xlim=(-2, 2), ylim=(-1.4, 1.4), aspect="equal")
    axes.set_title("Key to the radar plots: rank 1 on the rim", loc="center")
    axes.set_axis_off()


def _radars(page: Page, view: View, table: pd.DataFrame, spokes: list[str]) -> None:
    """A small radar plot for each algorithm, shared with its twin: more would hide each other."""
    families = view.families()
    columns = min(MOST_COLUMNS, max(1, int(room() / RADAR_WIDTH)))
    width = room() / columns
    titles = [page.fitted("\n".join(map(view.label, family)), width - 0.06) for family in families]
    rows = [range(len(families))[i : i + columns] for i in range(0, len(families), columns)]
    headings = [LINE * max(titles[index].count("\n") + 1 for index in row) for row in rows]
    across, up = directions(len(spokes)).T
    beside = 0.23 if max(map(len, spokes)) == 1 else 0.33  # inches for a spoke's name
    radius = (width / 2 - beside) / across.max()
    body = radius * (up.max() - up.min()) + 3.5 * LINE
    axes, top = page.strip(sum(headings) + body * len(rows) + 0.05), -0.05
    for row, heading in zip(rows, headings, strict=True):
        for column, index in enumerate(row):
            x, y = (column + 0.5) * width, top - heading
            axes.text(x, y, titles[index], ha="center", va="bottom")
            radar = Radar(
                axes, (x, y - 1.4 * LINE - radius * up.max()), radius, spokes, len(view.algorithms)
            )
            radar.draw_web()
            for name in families[index]:
                radar.draw(table[name], view.styles[name], name)
        top -= heading + body
    if len(families) < len(view.algorithms):
        page.notes.insert(0, "Where two algorithms share a radar plot, the second is dashed.")


def _dots(axes: Axes, view: View, table: pd.DataFrame, order: list[str]) -> list[Line2D]:
    """Draw the ranks in one or two groups as plain dots, and return their legend."""
    looks = [Style(INK, "o"), Style(INK, "s", hollow=True)]
    legend = []
    for (group, mean_ranks), look in zip(table[order].iterrows(), looks, strict=False):
        legend += axes.plot(mean_ranks, range(len(order)), **look.point(), label=group)
    axes.set(ylim=(len(order) - 0.4, -0.6), yticks=[], xlim=(0.5, len(order) + 0.5))
    if is_narrow():  # the rows are then not beside those of the bars
        view.label_rows(axes, order)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(title="Mean rank in each group", xlabel="Rank (1 is best)")
    axes.grid(axis="x")
    return legend
