import { Logger } from '@aws-lambda-powertools/logger';
import { Metrics, MetricUnit } from '@aws-lambda-powertools/metrics';
import type { Counter, Telemetry } from '../src/runtime/services.js';
import { METRICS_NAMESPACE } from './environment.js';

/** Adds counts up in memory, so that an invocation writes one line of metrics at most. */
export class PowertoolsTelemetry implements Telemetry {
  readonly #logger: Logger;
  readonly #metrics: Metrics;
  readonly #counts = new Map<Counter, number>();
  #lagMillis: number | undefined;

  constructor(jobName: string) {
    this.#logger = new Logger({ serviceName: jobName });
    this.#metrics = new Metrics({ namespace: METRICS_NAMESPACE, serviceName: jobName });
  }

  count(counter: Counter, by: number): void {
    if (by > 0) this.#counts.set(counter, (this.#counts.get(counter) ?? 0) + by);
  }

  watermarkLag(millis: number): void {
    if (Number.isFinite(millis)) this.#lagMillis = Math.max(this.#lagMillis ?? 0, millis);
  }

  warn(message: string): void {
    this.#logger.warn(message);
  }

  error(message: string, cause?: unknown): void {
    this.#logger.error(message, { error: cause });
  }

  /** CloudWatch bills a metric for each hour in which it is sent, so zeroes are left out. */
  flush(): void {
    for (const [counter, total] of this.#counts) this.#metrics.addMetric(counter, MetricUnit.Count, total);
    if (this.#lagMillis) this.#metrics.addMetric('WatermarkLag', MetricUnit.Milliseconds, this.#lagMillis);
    this.#counts.clear();
    this.#lagMillis = undefined;
    if (this.#metrics.hasStoredMetrics()) this.#metrics.publishStoredMetrics();
  }
}
