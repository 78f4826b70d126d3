export function request(item) {
  item.n = 1;
}

export function response() {}
