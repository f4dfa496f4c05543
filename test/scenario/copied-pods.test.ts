import { expect } from '@jest/globals';
import { Annotation } from '../../src/api/names.js';
import { Pods } from '../../src/kube/store.js';
import { pod } from '../support/builders.js';
import { eventually } from '../support/eventually.js';
import { scenario } from '../support/scenario.js';
import { echo } from '../support/visitor.js';

scenario(
  'copies of an occupied Pod touch no ticket, whether they come, go or outlast a restart',
  async (world) => {
    const pool = await world.serve();
    const [holder] = await pool.hold(1);
    const [{ metadata }] = await world.pods();
    const ledger = metadata.annotations![Annotation.tickets];
    // Their names come first in a list. The second is a copy as the early 0.1 wrote it, without the Pod's uid.
    const copies = { 'a-copy': ledger, 'a-released-copy': ledger.replace(/,?"podUid":"[^"]+"/, '') };
    const createCopies = async (suffix) => {
      // The test itself lists the ticket a second time, which is no broken promise.
      await eventually(() => expect(world.checker.granted.size).toBe(1));
      world.checker.granted.clear();
      for (const [name, text] of Object.entries(copies))
        await world.create(pod({ name: name + suffix, annotations: { [Annotation.tickets]: text } }));
    };
    const deleteCopies = async (suffix) => {
      for (const name of Object.keys(copies)) await world.deletePod(name + suffix, 0);
      await eventually(async () => expect(await world.list(Pods)).toHaveLength(1));
      await pool.until({ activeTickets: 1 });
    };

    let socket = await holder.connect();
    await createCopies('-1');
    await deleteCopies('-1');
    expect(await echo(socket, 'still mine')).toBe('still mine');

    await createCopies('-2');
    await world.operator.restart();
    socket = await holder.connect();
    expect(await holder.pod()).toBe(metadata.name);
    await deleteCopies('-2');
    expect(await echo(socket, 'still mine')).toBe('still mine');
    expect(await holder.pod()).toBe(metadata.name);
    expect(world.operator.log).not.toContain('Ticket ended');
  },
);
