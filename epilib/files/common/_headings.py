"""The words by which columns are recognised. None is ever matched inside another word."""

import re

from ..._support.text import simplified, words

_WEIGHT = "w|n|weights?|ties?|tied|flag|value|strength|count|freq|frequency"
WORDS = {
    # What a case series counts.
    "cases": "cases?|confirmed|confirmedcases|casesconfirmed|positives?|positivecases|infections",
    "deaths": "deaths?|dead|deceased|fatalities",
    "recovered": "recovered|recoveries|recoveredcases",
    "active": "active|activecases|infectious",
    "ill now": "(in)?beds?|current(ly)?|prevalen(t|ce)|ill|sick|absent",
    "counted": "(new|daily)?(cases?|deaths?)|positives?|confirmed|infect(ed|ions?)|recovered|"
    "recoveries|counts?|admissions|admitted|hospitali[sz](ed|ations)|onsets?|report(ed|s)",
    "a count": "counts?|n|i|number|value|freq(uency)?|total|incidence|new|daily|"
    "cas(es|os|i)|f(ä|ae)lle|confirmed|infect(ed|ions)|positives?",
    "total": "total|cumulative|cum",
    "daily": "daily[a-z]*|increase|newly[a-z]*|new(covid|reported)?(case|death|confirm)[a-z]*",
    "new": "new|weekly",
    "after new": "zealand|york|jersey|mexico|hampshire|south|caledonia|brunswick|guinea|delhi|"
    "orleans",
    # Its other columns.
    "week": "(year|iso|epi|mmwr|cdc|calendar)*(week|wk)(number|num|no|ofyear)?",
    "year": "(current|report|reporting)?(iso|epi|mmwr|cdc|calendar)?(year|yr|yyyy)",
    "place": "(regione?|state|provinc(e|ia)|country|county|location|area|city|admin|entity)"
    "(s|name|code)?|name",
    "remark": "notes?|remarks?|comments?|footnotes?|sources?|url|link|references?|updated?",
    "level": "type|level|tier|kind|measure|metric|indicator|variable|series|status|version",
    "id": "u?id|fips|(area|zip|post|geo)?code|(case|patient|record)id",
    "no count": "lat(itude)?|lon(g|gitude)?|population|day|week|month|year|age(years)?|unnamed0|"
    "index|",
    "of a person": "u?id|(case|patient|record)(id|no|number)?|age(years)?|sex|gender",
    # Networks. The pairs are in order of trust, since "from" and "to" may also be times.
    "pair": "source/target|source/destination|src/dst|src/dest|src/tgt|sender/receiver|"
    "sender/recipient|ego/alter|from/to|i/j|u/v|tail/head|caller/callee|speaker/listener|"
    "infector/infectee|case/contact",
    "node": "node|vertex|person|user|name|id|individual|participant|actor|agent",
    "group": "(club|group|household|class(room)?|school|team|event|workplace|venue)(id)?",
    "weight": _WEIGHT,
    "tie": f"{_WEIGHT}|edge|link|linked|connected|contacts?|friends?|friendship|knows?|known|"
    "present",
    "trait": "id|key|index|unnamed|same|type|kind|layer|directed|label|class|group|age|sex|gender|"
    "censored",
    # Times.
    "clock": "t|ts|(date|unix|epoch|event|contact)?time|timestamps?|date",
    "when": "day|week|month|year|step|(start|end|begin|stop)(time)?|onset|terminus",
    "start": "(start|begin|onset|from)(time|date)?",
    "end": "(end|stop|terminus|to)(time|date)?",
    "duration": "(duration|length)(time)?",
    "seconds": "s|secs?|seconds?",
    "minutes": "mins?|minutes?",
    "hours": "h|hrs?|hours?",
    "days": "days?",
    "milliseconds": "ms|milliseconds?",
}


def is_just(heading: str, *kinds: str) -> bool:
    """Say whether a whole heading is of one of these kinds, whatever its case and punctuation."""
    return any(re.fullmatch(WORDS[kind], simplified(heading)) for kind in kinds)


def has(heading: str, *kinds: str) -> bool:
    """Say whether any word of a heading is of one of these kinds."""
    return any(is_just(word, *kinds) for word in words(heading))


def ends_with(heading: str, *kinds: str) -> bool:
    """Say whether the last word of a heading is of one of these kinds."""
    return any(is_just(word, *kinds) for word in words(heading)[-1:])
