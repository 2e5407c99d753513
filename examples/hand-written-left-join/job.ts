import { source } from 'kinesis-join';

interface Payment {
  id: string;
  accountId: string;
  at: string;
}

interface Account {
  id: string;
  owner: string;
  at: string;
}

const PATIENCE = 60_000;

const payments = source<Payment>('payments', { key: (p) => p.accountId, time: (p) => p.at });
const accounts = source<Account>('accounts', { key: (a) => a.id, time: (a) => a.at });

// A payment waits a minute for its account, and then goes to the side output `unmatched`.
export default payments.connect(accounts).process<Payment & { owner: string }>({
  onLeft(payment, ctx) {
    const account = ctx.value<Account>('account').get();
    if (account) return ctx.emit({ ...payment, owner: account.owner });
    const waiting = ctx.map<Payment[]>('waiting');
    const deadline = ctx.time + PATIENCE;
    waiting.set(deadline, [...(waiting.get(deadline) ?? []), payment]);
    ctx.timers.setEventTime(deadline);
  },
  onRight(account, ctx) {
    ctx.value<Account>('account').set(account);
    const waiting = ctx.map<Payment[]>('waiting');
    for (const [deadline, held] of waiting) {
      for (const payment of held) ctx.emit({ ...payment, owner: account.owner });
      ctx.timers.deleteEventTime(Number(deadline));
    }
    waiting.clear();
  },
  onTimer({ time }, ctx) {
    const waiting = ctx.map<Payment[]>('waiting');
    for (const payment of waiting.get(time) ?? []) ctx.emitTo('unmatched', payment);
    waiting.delete(time);
  },
});
