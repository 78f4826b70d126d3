import { api, messageOf, SignInNeeded, token } from './api.js';
import { degradationLines, healthBadge } from './degradations.js';
import { fill, h } from './dom.js';
import { badge, muted, notice } from './parts.js';
import { Refresher } from './refresher.js';
import type { Overview } from './types.js';
import type { View, ViewClass } from './view.js';
import { SignIn } from './views/sign-in.js';

interface Page {
  path: string;
  title: string;
  View: ViewClass;
}

/** The frame around the views: routing, refreshing, signing in, and errors. */
export class Shell {
  readonly #environment = h('span');
  readonly #nav = h('nav', { 'aria-label': 'Pages' });
  readonly #status = h('div', { class: 'status' });
  readonly #signOut = h('button', { type: 'button', hidden: true }, 'Sign out');
  readonly #degradations = h('section', { class: 'problems', 'aria-label': 'Problems' });
  readonly #problem = h('div', { role: 'alert' });
  readonly #content = h('div');
  readonly #refresher = new Refresher(
    () => this.#load(),
    () => !document.hidden && !this.#signIn.element.isConnected,
  );
  readonly #views = new Map<Page, View>();
  readonly #signIn: SignIn = new SignIn(() => this.#refresh());

  constructor(private readonly pages: readonly [Page, ...Page[]]) {}

  start(): void {
    const brand = h('span', { class: 'brand' }, h('img', { src: 'assets/icon.svg', alt: '' }), 'versiongate');
    document.body.append(
      h('header', { class: 'top' }, brand, this.#environment, this.#nav, this.#status, this.#signOut),
      this.#degradations,
      h('main', {}, this.#problem, this.#content),
    );
    this.#signOut.addEventListener('click', () => {
      token.forget();
      location.reload();
    });
    addEventListener('hashchange', () => {
      if (!this.#signIn.element.isConnected) this.#show();
      void this.#refresh();
    });
    void this.#refresh();
  }

  #refresh(): Promise<void> {
    return this.#refresher.now();
  }

  async #load(): Promise<void> {
    let overview: Overview | undefined;
    try {
      overview = await api<Overview>('overview');
      this.#showStatus(overview);
      await this.#show().refresh?.(overview);
      fill(this.#problem);
    } catch (error) {
      if (error instanceof SignInNeeded) this.#askForToken(error.message);
      else fill(this.#problem, notice(`${messageOf(error)} The dashboard will keep trying.`, 'bad'));
      if (overview || error instanceof SignInNeeded) return;
      fill(this.#status, badge('Health unknown', 'warn'));
      fill(this.#degradations);
    }
  }

  /** Shows the page that the URL's fragment names. */
  #show(): View {
    const page = this.pages.find(({ path }) => location.hash === `#/${path}`) ?? this.pages[0];
    const view = this.#views.get(page) ?? new page.View(() => this.#refresh());
    this.#views.set(page, view);
    if (!view.element.isConnected) this.#content.replaceChildren(view.element);
    const links = this.pages.map(({ path, title }) =>
      h('a', { href: `#/${path}`, 'aria-current': path === page.path && 'page' }, title),
    );
    fill(this.#nav, links);
    document.title = [page.title, this.#environment.textContent, 'versiongate'].filter(Boolean).join(' · ');
    return view;
  }

  #showStatus(overview: Overview): void {
    const isSignedIn = token.get() !== null;
    fill(this.#environment, overview.environment && badge(overview.environment));
    fill(
      this.#status,
      h('a', { href: '#/health' }, healthBadge(overview)),
      isSignedIn && muted(overview.user.name),
    );
    fill(this.#degradations, degradationLines(overview));
    this.#signOut.hidden = !isSignedIn;
  }

  #askForToken(refusal: string): void {
    const hadToken = token.get() !== null;
    token.forget();
    for (const region of [this.#environment, this.#nav, this.#status, this.#degradations, this.#problem])
      fill(region);
    this.#signOut.hidden = true;
    this.#content.replaceChildren(this.#signIn.element);
    this.#signIn.ask(hadToken ? refusal : undefined);
  }
}
