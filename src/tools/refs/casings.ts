const capitalise = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);

/** How code may spell a flag's key. Each casing takes the key's words, in lower case. */
const CASINGS = {
  camel: (words) => words.map((word, index) => (index === 0 ? word : capitalise(word))).join(''),
  pascal: (words) => words.map(capitalise).join(''),
  snake: (words) => words.join('_'),
  'upper-snake': (words) => words.join('_').toUpperCase(),
  kebab: (words) => words.join('-'),
  dot: (words) => words.join('.'),
} satisfies Record<string, (words: string[]) => string>;

export type Casing = keyof typeof CASINGS;

export const CASING_NAMES = Object.keys(CASINGS) as Casing[];

/** The casing with this name. LaunchDarkly's names, such as `upperSnakeCase`, are accepted too. */
export function casingNamed(name: string): Casing | undefined {
  const bare = (text: string): string => text.toLowerCase().replace(/[-_ ]|case$/g, '');
  return CASING_NAMES.find((casing) => bare(casing) === bare(name));
}

export function spell(key: string, casing: Casing): string {
  const words = key
    .replace(/(?<=[\p{Ll}\p{N}])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/gu, ' ')
    .toLowerCase()
    .match(/[\p{L}\p{N}]+/gu);
  return CASINGS[casing](words ?? []);
}
