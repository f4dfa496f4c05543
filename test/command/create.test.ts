import { expect, test } from '@jest/globals';
import { readFileSync } from 'node:fs';
import { parseAllDocuments } from 'yaml';
import { appYaml } from '../../src/cli/create.js';
import { PRESETS, type PresetName } from '../../src/create/presets.js';

const objectsIn = (yaml: string) => parseAllDocuments(yaml).map((one) => one.toJS());

test.each(Object.keys(PRESETS) as PresetName[])(
  'the example for %s is what create prints, and POD_NAME',
  (name) => {
    const example = objectsIn(readFileSync(`manifests/examples/${name}/${name}.yaml`, 'utf8'));
    const [container] = example[0].spec.template.spec.containers;
    container.env = container.env.filter((variable) => variable.name !== 'POD_NAME');
    const { maxScaledPods, waitingRoom } = example[1].spec;
    const yaml = appYaml(name, name === 'jupyterlab' ? ['python3', 'start.py'] : [], {
      preset: name,
      image: container.image,
      maxPods: maxScaledPods,
      set: [{ path: ['waitingRoom'], value: waitingRoom }],
    });
    expect(example).toEqual(objectsIn(yaml));
  },
);
