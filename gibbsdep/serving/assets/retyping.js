// Finding the sentences that a person has edited in a text that they have since typed in.

const SPELLING = /[^\s\p{Cf}]/gu;
const ENDS_SENTENCE = /(\p{Sentence_Terminal}[\p{Pe}\p{Pf}"']*|\n)\s*$/u;

/** A text without its white space and its invisible characters. */
export const spelled = (text) => (text.match(SPELLING) ?? []).join("");

/** Whether the text between `start` and `end` is still a sentence of its own, where it was `items[index]`. */
function standsAlone(text, start, end, items, index) {
  const isInWord = (at) => /^\p{LC}{2}$/u.test(text.slice(Math.max(0, at - 1), at + 1));
  const runsOn = (at) => {
    const [before, after] = [text.slice(0, at), text.slice(at)];
    return before.trim() && after.trim() && !ENDS_SENTENCE.test(before + after.match(/^\s*/)[0]);
  };
  const grew = (index === 0 && runsOn(start)) || (index === items.length - 1 && runsOn(end));
  return !isInWord(start) && !isInWord(end) && !grew;
}

/**
 * Cut the text into stretches: an edited `item` that it still has, or the `rest` between two of those, with
 * the edited items that stood there and have been `retyped`.
 */
export function stretchesOf(text, items) {
  const places = [...text.matchAll(SPELLING)].flatMap((match) =>
    match[0].split("").map((_, n) => match.index + n),
  );
  const [letters, stretches] = [spelled(text), []];
  let [searched, done, retyped] = [0, 0, []];
  items.forEach((item, index) => {
    const own = spelled(item.text);
    const at = letters.indexOf(own, searched);
    const [start, end] = [places[at], places[at + own.length - 1] + 1];
    if (at < 0 || !standsAlone(text, start, end, items, index)) return item.isEdited && retyped.push(item);
    searched = at + own.length;
    if (!item.isEdited) return;
    stretches.push({ rest: text.slice(done, start), retyped }, { item });
    [done, retyped] = [end, []];
  });
  stretches.push({ rest: text.slice(done), retyped });
  return stretches.filter(({ item, rest, retyped }) => item || rest.trim() || retyped.length > 0);
}
