{
  const container = document.currentScript.parentElement;
  const form = container.querySelector("form");
  const menus = [...form.querySelectorAll("select")];
  const rows = [...container.querySelectorAll("tbody tr")];

  const matches = (row, menu) =>
    !menu.value || row.cells[menu.dataset.column].textContent === menu.value;

  const filter = () => {
    for (const row of rows) row.hidden = !menus.every((menu) => matches(row, menu));
    const [shown, all] = [rows.filter((row) => !row.hidden), rows].map(({ length }) =>
      length.toLocaleString("en"),
    );
    form.querySelector("output").textContent = `${shown} of ${all} shown`;
  };

  form.addEventListener("change", filter);
  form.addEventListener("reset", () => setTimeout(filter)); // the menus are reset after the event
  window.addEventListener("pageshow", filter); // a browser may restore the menus on a reload
  form.hidden = false;
}
