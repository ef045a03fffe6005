import { configure, isMain, task } from 'untied';

const increment = task((value) => value + 1);

if (isMain) {
  configure({ workers: Number(process.argv[2] ?? 2) });
  const answer = await increment(1);
  console.log(performance.now(), answer);
}
