// Refreshes the lists on the sandbox's home page by polling, and keeps expanded entries open.
const POLL_MS = 2000;

const findLiveLists = (page) => [...page.querySelectorAll('[data-live]')];
const renderedHtmlById = new Map(findLiveLists(document).map(({ id, innerHTML }) => [id, innerHTML]));

function updateList(freshList) {
  const list = document.getElementById(freshList.id);
  const selecting = !getSelection().isCollapsed && list.contains(getSelection().anchorNode);
  if (renderedHtmlById.get(freshList.id) === freshList.innerHTML || selecting) return;
  renderedHtmlById.set(freshList.id, freshList.innerHTML);
  const openDetailIds = [...list.querySelectorAll('details[open]')].map(({ id }) => id);
  const findControls = (row) => [...(row?.querySelectorAll('summary, button') ?? [])];
  const row = list.contains(document.activeElement) ? document.activeElement.closest('[id]') : undefined;
  const position = findControls(row).indexOf(document.activeElement);

  list.replaceChildren(...freshList.childNodes);
  for (const id of openDetailIds) document.getElementById(id)?.setAttribute('open', '');
  if (row) findControls(document.getElementById(row.id))[position]?.focus({ preventScroll: true });
}

async function refresh() {
  const response = await fetch(location.pathname);
  findLiveLists(new DOMParser().parseFromString(await response.text(), 'text/html')).forEach(updateList);
}

// Ignore failed polls, so that the page keeps its content while the sandbox restarts.
setInterval(() => document.hidden || refresh().catch(() => undefined), POLL_MS);
