import type { JobGraph } from '../../operators/job-graph.js';
import type { Manifest } from '../../state/manifest.js';

const INPUTS = ['left', 'right', 'broadcast'] as const;

/** A manifest of format 1, said as this format says it, with the upgrade begun. */
export function upgradedManifest(
  { shape: old, about, samples = {} }: Manifest,
  graph: JobGraph,
  now: number,
): Manifest {
  const shape = old!;
  const inputs = new Map(
    INPUTS.flatMap((role) => {
      const named = shape[`${role} input`];
      return typeof named === 'string'
        ? [[role as string, named.split(' on ') as [input: string, stream: string]] as const]
        : [];
    }),
  );
  const rows = shape['kind of join'] === 'latest' ? inputs.get('right')![0] : undefined;
  const step = rows === undefined ? 'step1' : `latest(${rows})`;
  const dropped = ['groups', 'broadcast input', ...(shape['kind of join'] === 'interval' ? [] : ['layout'])];
  const settings = Object.fromEntries(Object.entries(shape).filter(([name]) => !dropped.includes(name)));
  const sampleEntries = Object.entries(samples).flatMap(([side, sample]) => {
    const sources = graph.sourceSteps(inputs.get(side)?.[0] ?? '');
    const source = side === 'left' ? sources[0] : sources.at(-1);
    return source ? [[source.id, sample] as const] : [];
  });
  return {
    steps: rows === undefined ? { [step]: settings } : {},
    streams: Object.fromEntries(inputs.values()),
    about,
    samples: Object.fromEntries(sampleEntries),
    upgrade: { shape, step, rows, startedAt: now },
  };
}
