export function checkBounds() {}
export async function checkAged(scenario) {
  await scenario.age();
}
