/** Writes an app's objects as a person would: small values on one line, and a comment where a value may surprise. */
import { isCollection, isPair, isScalar, visit } from 'yaml';
import { kubectlDocument } from '../files/kubectl-document.js';

const MAX_INLINE_LENGTH = 80;
/** These stay one field to a line, since people add to them. */
const BLOCKS = new Set(['spec', 'template', 'env', 'args', 'session', 'identity']);

const COMMENTS = new Map([
  ['replicas', 'The pool makes every Pod, so that an update ends no session.'],
  ['terminationMessagePolicy', "Keeps a crashed app's last lines."],
  ['spareTickets', 'Free slots that are kept warm.'],
  ['maxScaledPods', 'Beyond these, visitors queue.'],
  ['reconnectSeconds', 'A session outlives a lost connection for this long.'],
]);

export function formatObjects(objects: readonly object[]): string {
  const documents = objects.map((object) => {
    const document = kubectlDocument(object);
    visit(document, {
      Pair(_key, { key, value }) {
        const name = isScalar(key) ? String(key.value) : '';
        const comment = COMMENTS.get(name);
        if (comment && isScalar(value)) value.comment = ` ${comment}`;
      },
      Scalar(_key, node, path) {
        // Between brackets, kubectl takes these characters for syntax.
        const inline = path.some((outer) => isCollection(outer) && outer.flow);
        if (inline && /[?:]/.test(String(node.value))) node.type = 'QUOTE_DOUBLE';
      },
      Collection(_key, node, path) {
        const parent = path.at(-1);
        const name = isPair(parent) && isScalar(parent.key) ? String(parent.key.value) : '';
        if (!BLOCKS.has(name) && JSON.stringify(node).length <= MAX_INLINE_LENGTH) node.flow = true;
      },
    });
    return document.toString({ lineWidth: 0 });
  });
  return documents.join('---\n');
}
