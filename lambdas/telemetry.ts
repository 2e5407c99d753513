import { Logger } from '@aws-lambda-powertools/logger';
import { Metrics, MetricUnit } from '@aws-lambda-powertools/metrics';
import type { Counter, Lag, Telemetry } from '../src/runtime/services.js';
import { METRICS_NAMESPACE } from './environment.js';

/** Adds counts up in memory, so that a flush writes one line of metrics at most. */
export class PowertoolsTelemetry implements Telemetry {
  readonly #logger: Logger;
  readonly #metrics: Metrics;
  readonly #counts = new Map<Counter, number>();
  readonly #lags = new Map<Lag, number>();

  constructor(jobName: string) {
    this.#logger = new Logger({ serviceName: jobName });
    this.#metrics = new Metrics({ namespace: METRICS_NAMESPACE, serviceName: jobName });
  }

  count(counter: Counter, by: number): void {
    if (by !== 0) this.#counts.set(counter, (this.#counts.get(counter) ?? 0) + by);
  }

  lag(name: Lag, millis: number): void {
    if (Number.isFinite(millis) && millis > (this.#lags.get(name) ?? 0)) this.#lags.set(name, millis);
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
    for (const [name, millis] of this.#lags) this.#metrics.addMetric(name, MetricUnit.Milliseconds, millis);
    this.#counts.clear();
    this.#lags.clear();
    if (this.#metrics.hasStoredMetrics()) this.#metrics.publishStoredMetrics();
  }
}
