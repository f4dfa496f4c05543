/** Like `Promise.all`, but a failure is thrown only when all the work has ended. */
export async function allOrFirstError(work: readonly Promise<unknown>[]): Promise<void> {
  for (const result of await Promise.allSettled(work)) if (result.status === 'rejected') throw result.reason;
}
