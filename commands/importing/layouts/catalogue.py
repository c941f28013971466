"""Every layout. Of the published ones the first that fits is taken; of our own, the one that fits best."""

from commands.importing.layouts import exchange_lists, index_values, own, prices
from commands.importing.layouts.actions import ACTIONS
from commands.importing.layouts.disclosures import DIVIDEND_NOTICES, STATEMENTS
from commands.importing.layouts.index_values import LEVELS, NAMED_INDICES, ONE_INDEX
from commands.importing.layouts.kabu_fundamentals import KABU_RESULTS, KABU_STOCK_DATA
from commands.importing.layouts.members import MEMBERS
from commands.importing.layouts.prices import HISTORY, TERMINAL_PRICES
from commands.importing.layouts.weights import BASKET, WEIGHTS

LAYOUTS = (
    index_values.KABU_INDICES,
    prices.KABU_PRICES,
    prices.JQUANTS_PRICES,
    DIVIDEND_NOTICES,
    STATEMENTS,
    KABU_RESULTS,
    KABU_STOCK_DATA,
    exchange_lists.JQUANTS_CALENDAR,
    exchange_lists.JQUANTS_ISSUES,
    exchange_lists.JPX_ISSUES,
    BASKET,
    WEIGHTS,
    exchange_lists.CONSTITUENTS,
    index_values.NIKKEI_HISTORY,
    index_values.JQUANTS_INDICES,
    NAMED_INDICES,
    ONE_INDEX,
    TERMINAL_PRICES,
    HISTORY,
    prices.PRICES,
    own.SECURITIES,
    own.SECTORS,
    own.INDICES,
    MEMBERS,
    ACTIONS,
    own.DIVIDENDS,
    own.FINANCIALS,
    own.METRICS,
    own.SHAREHOLDERS,
    own.OVERRIDES,
    own.RULEBOOK_CHANGES,
    own.TERMINATIONS,
    own.CALENDAR,
    own.TAX_RATES,
    own.SIGNERS,
    LEVELS,
)
