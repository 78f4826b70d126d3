export function request(item) {
  item.n = 1;
}
