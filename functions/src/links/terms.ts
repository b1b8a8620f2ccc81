import type { Link } from "./link.ts";

/** Scripts that put no spaces between words. They are found by any stretch of their characters. */
const UNSPACED = String.raw`\p{scx=Han}\p{scx=Hiragana}\p{scx=Katakana}\p{sc=Hangul}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}\p{sc=Tibetan}`;
const LETTER = String.raw`[\p{L}\p{N}\p{M}]`;
const WORD = new RegExp(`[${LETTER}&&[${UNSPACED}]]+|[${LETTER}--[${UNSPACED}]]+`, "gv");
const IS_UNSPACED = new RegExp(`^[${UNSPACED}]`, "v");

/** The beginnings of a word that are indexed. A search takes the longest that it has, and checks the rest itself. */
const BEGINNINGS = [1, 2, 3, 4, 6, 9, 14];
/** Far within Firestore's 40,000 index entries for a document, and above what a caption of 1,024 characters gives. */
const MAX_TERMS = 4000;
/** Letters whose stroke or ligature Unicode does not take apart. */
const PLAIN_LETTERS: Record<string, string> = {
  ß: "ss",
  æ: "ae",
  œ: "oe",
  ø: "o",
  ł: "l",
  đ: "d",
  ð: "d",
  ı: "i",
  ς: "σ",
};

type Searchable = Pick<Link, "file" | "caption" | "author">;

/** In lower case and without accents or vowel points. Anything but letters and digits parts words. */
export function searchWordsOf(text: string): string[] {
  const folded = text
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[\u0300-\u036f]|[\u0591-\u05bd]|[\u064b-\u0655]|\ufe0f/g, "")
    .replace(/[ßæœøłđðıς]/g, (letter) => PLAIN_LETTERS[letter] ?? letter)
    .normalize("NFC");
  return folded.match(WORD) ?? [];
}

function wordsIn({ file, caption, author }: Searchable): string[] {
  return searchWordsOf([file.name, author, caption].join(" "));
}

/** From the least telling to the most. */
export function termsOfWord(word: string): string[] {
  const characters = Array.from(word);
  if (IS_UNSPACED.test(word))
    return [...characters, ...characters.slice(1).map((next, index) => `${characters[index]}${next}`)];
  return BEGINNINGS.filter((length) => length <= characters.length).map((length) =>
    characters.slice(0, length).join(""),
  );
}

export function termsOf(link: Searchable): string[] {
  return [...new Set(wordsIn(link).flatMap(termsOfWord))].slice(0, MAX_TERMS);
}

export function matchesWords(link: Searchable, wanted: string[]): boolean {
  const words = wordsIn(link);
  return wanted.every((one) =>
    words.some((word) => (IS_UNSPACED.test(one) ? word.includes(one) : word.startsWith(one))),
  );
}
