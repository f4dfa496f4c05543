import { oneAtATime } from './one-at-a-time.js';

/**
 * Turns a function that answers many questions into one that answers a single one. Questions that come while a call
 * is under way share the next call, in which each is asked once. `answer` keeps the order of its questions.
 */
export function batched<Q, A>(
  answer: (questions: Q[]) => Promise<readonly A[] | undefined>,
): (question: Q) => Promise<A | undefined> {
  const open = new Set<Q>();
  const flush = oneAtATime(async () => {
    const questions = [...open];
    open.clear();
    const answers = await answer(questions);
    return new Map(questions.map((question, index) => [question, answers?.[index]]));
  });
  return async (question) => {
    open.add(question);
    return (await flush()).get(question);
  };
}
