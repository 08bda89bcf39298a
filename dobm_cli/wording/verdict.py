"""What is said of mean reversion, of outliers, and of a mean that moves."""

from dobm_cli.wording import Sentence


class Reverting(Sentence):
    NO_HALF_LIFE = (
        "No long-run mean is given: the fitted pull does not lead to a level within the data."
    )
    WALLED = (
        "The series seems bounded, as in a cycle or between two limits. If there are limits, "
        "{try --band:auto}."
    )
    TOO_SHORT = "The tests of reversion and of a linear drift need {least} values."


class Answer(Sentence):
    REVERTS = "The series reverts."
    REVERTS_TO_NO_LEVEL = "The series reverts, but not to one fixed level."
    NO_EVIDENCE = "No evidence that the series reverts."
    BORDERLINE_YES = "Borderline: the series may revert, but the evidence only just passes."
    BORDERLINE_NO = "Borderline: the series may revert, but the evidence just falls short."
    FEW_DRAWS_YES = "Borderline with so few draws: the series reverts."
    FEW_DRAWS_NO = "Borderline with so few draws: no evidence that the series reverts."
    TRENDS = "The series is still trending, so the test of reversion does not apply."
    NO_PAIR = "The two columns do not form a pair, so the test of reversion does not apply."
    LEAPT = "The series left its earlier range at {time}, so the test of reversion does not apply."
    BROKE = (
        "The series broke away at {time}, and is {distance:,.1f} standard deviations {side} its "
        "earlier mean."
    )
    JUST_LEFT = (
        "The series has just moved {distance:,.1f} standard deviations {side} its mean. Before "
        "{time} it reverted."
    )
    TOO_SHORT = "Too few values to say whether the series reverts."


class Episode(Sentence):
    ONE = (
        "One episode, {time}, holds most of the variance of the steps. The verdict must hold "
        "without it too, and the half-life and long-run mean leave it out.{advice}"
    )
    SEVERAL = (
        "{count} episodes, the largest {time}, hold most of the variance of the steps. The verdict "
        "must hold without them too, and the half-life and long-run mean leave them out.{advice}"
    )
    AT = "at {time}"
    BETWEEN = "from {first} to {last}"
    TRY_LOG = " If the series moves by ratios, {use --log}."
    TRY_LOG_WITHOUT_ZEROS = (
        " If the series moves by ratios, use {--log} {--na-value:0}, without its zeros."
    )


class Level(Sentence):
    LEAP = (
        "The series left its earlier range at {time} and has not come back: it is at {last:.5g}, "
        "and averaged {mean:.5g} before.{advice}"
    )
    BREAK = (
        "The series reverted before {time} and has not come back since, so the test does not "
        "apply. The long-run mean and the z-score rest on the earlier rows.{advice}"
    )
    FRESH = (
        "It is too soon to tell a break at {time} from a bad print. The verdict, the long-run mean "
        "and the z-score rest on the earlier rows."
    )
    FROZEN_START = (
        "The first {count:,} values are all the same, until {time}. The verdict leaves them out; "
        "{--since} leaves them out of the fit too."
    )
    FROZEN_END = (
        "The last {count:,} values are all the same, from {time}. The verdict leaves them out; "
        "{--until} leaves them out of the fit too."
    )
    MOVED = (
        "The mean moves, from {before:z.{digits}f} before {time} to {after:z.{digits}f} after."
        "{advice}"
    )
    BY_TIME = " For the later part, use {--since:{time}}."
    BY_ROW = " Analyse each part by itself."
    BY_TREND = " The change looks gradual: {use --remove:trend}."
