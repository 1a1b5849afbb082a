/** The files of docs-gen/assets and the site's script, by name. The build fills them in, so they can be bundled. */
declare const SITE_FILES: Record<string, string>;

const STYLES = ['base.css', 'icons.css', 'frame.css', 'reference.css', 'overview.css', 'panels.css', 'search.css'];

/** The files that are the same in every site. */
export function siteAssets(): [path: string, content: string][] {
  return [
    ['site.css', STYLES.map((name) => SITE_FILES[name]).join('\n')],
    ['site.js', SITE_FILES['site.js']],
    ['icon.svg', SITE_FILES['icon.svg']],
  ];
}
