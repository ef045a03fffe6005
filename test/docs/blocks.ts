// In a page, each ts or js block is a program that must succeed. Words after the language change that:
//   fragment       not run
//   file=NAME      saved for later blocks to import, and not run
//   nodes=N        run on N nodes
//   command=NAME   run by that command in place of `run`
//   fails          must end with an error
// A `text output` block right after it holds what it prints. After `fails`, or where it has "...", each piece need only
// occur somewhere.

const FENCED = /^( *)```(.*)\n([\s\S]*?)^\1```$/gm;

function blocksOf(markdown) {
  return Array.from(markdown.matchAll(FENCED), ({ 1: indent, 2: info, 3: text, index }) => {
    const [language, ...words] = info.trim().split(/\s+/);
    return {
      language,
      marks: Object.fromEntries(words.map((word) => (word.includes('=') ? word.split('=') : [word, true]))),
      text: text.replace(new RegExp(`^${indent}`, 'gm'), ''),
      line: markdown.slice(0, index).split('\n').length,
    };
  });
}

/** Each program of a page, with the files saved before it and the output that the page promises. */
export function programsOf(markdown) {
  const blocks = blocksOf(markdown);
  const saved = {};
  return blocks.flatMap(({ language, marks, text, line }, index) => {
    if (marks.file) saved[marks.file] = text;
    if (!['ts', 'js'].includes(language) || marks.file || marks.fragment) return [];
    const name = language === 'ts' ? 'app.ts' : 'app.mjs';
    const next = blocks[index + 1];
    return { line, marks, name, files: { ...saved, [name]: text }, output: next?.marks.output ? next.text : undefined };
  });
}
