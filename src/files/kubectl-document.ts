import { Document, visit } from 'yaml';
import { plainScalar } from './scalars.js';

/** A YAML document with no aliases, in which every string that kubectl would read as something else is quoted. */
export function kubectlDocument(object: object): Document {
  const document = new Document(object, { compat: 'yaml-1.1', aliasDuplicateObjects: false });
  visit(document, {
    Scalar(_key, node) {
      if (typeof node.value === 'string' && plainScalar(node.value) !== node.value)
        node.type = 'QUOTE_DOUBLE';
    },
  });
  return document;
}
