import { render } from "preact";
import { App } from "./app.js";
import { Notice } from "./notice.js";
import { Source } from "./source.js";
import { applyTheme } from "./theme.js";
import { followNewTokens, shareToken, tokenInAddress } from "./token.js";
import "uplot/dist/uPlot.min.css";
import "./style/base.css";
import "./style/frame.css";
import "./style/names.css";
import "./style/entry.css";
import "./style/detail.css";
import "./style/plots.css";

applyTheme();
followNewTokens();
const token = tokenInAddress();
try {
  const source = await Source.open(token);
  shareToken(token);
  render(<App source={source} about={await source.ask("about", {})} />, document.body);
} catch (error) {
  const notice =
    (error as { code?: string }).code === "FORBIDDEN" ? (
      <Notice title="This address lacks the studio's token">
        Each run of <code>reem studio</code> has a token of its own. Open the whole URL that it printed.
      </Notice>
    ) : (
      <Notice title="The studio cannot be reached">
        See that <code>reem studio</code> is still running, and reload this page.
      </Notice>
    );
  render(notice, document.body);
}
