import { source } from 'kinesis-join';

// Each record is a JSON string, and is its own key.
const control = source<string>('control', { key: (word) => word });
const words = source<string>('words', { key: (word) => word });

export default control.connect(words).process<string>({
  onLeft(_word, ctx) {
    ctx.value<boolean>('blocked').set(true);
  },
  onRight(word, ctx) {
    if (!ctx.value<boolean>('blocked').get()) ctx.emit(word);
  },
});
