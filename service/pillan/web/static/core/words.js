import { preferences } from "./preferences.js";

const read = async (language) => (await fetch(new URL(`../words/${language}.json`, import.meta.url))).json();
const [en, es] = await Promise.all([read("en"), read("es")]);
const WORDS = { en, es };
export const LANGUAGES = { en: "English", es: "Español" };

// A text has {names} for values. With a bar it is "singular|plural", chosen by the value `n`.
export function t(key, values = {}) {
  const text = WORDS[preferences.language][key];
  if (text === undefined) console.error(`There are no words for ${key}.`);
  const [one, several = one] = (text ?? key).split("|");
  const shown = (value) => (typeof value === "number" ? value.toLocaleString(preferences.language) : value);
  return (values.n === 1 ? one : several).replace(/{(\w+)}/g, (_, name) => shown(values[name]));
}

// For a value that the service may have gained since these words were written.
export const named = (group, value) => WORDS[preferences.language][`${group}.${value}`] ?? value;

// The service words alerts and answers. A row holds the English, and its `translations`.
export const translated = (row) => row.translations[preferences.language] ?? row;
