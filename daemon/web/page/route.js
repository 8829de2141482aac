// What the user has chosen lives in the address, as #pack=shed&range=1h, so that it can be bookmarked.

export const chosen = () => new URLSearchParams(location.hash.slice(1));

/** "pack" or "bank", for a status, an alarm or an event; undefined for what is about the gateway. */
export const kindOf = (subject) => ["pack", "bank"].find((kind) => subject[kind] != null);
export const nameOf = (subject) => subject[kindOf(subject)];

/** A link to the subject, or with null to the overview. */
export function linkTo(subject, range = chosen().get("range")) {
  return `#${new URLSearchParams({ ...(subject && { [kindOf(subject)]: nameOf(subject) }), ...(range && { range }) })}`;
}

export function chosenSubject(status) {
  const choice = chosen();
  return [...status.packs, ...status.banks].find((subject) => choice.get(kindOf(subject)) === nameOf(subject));
}
