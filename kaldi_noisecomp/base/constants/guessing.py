"""These are the constants of guessing pronunciations, and of saying a word by its parts."""

# Learning from the dictionary.

FEWEST_ENTRIES = 50
"""With fewer, most letters have been seen in too few places to say anything new."""
MOST_ENTRIES = 200_000
"""An even sample of this many bounds the time and the memory. More add only inflections."""
LONGEST_WORD = 40
"""Longer runs of letters are addresses and the like, and their probabilities would underflow."""
USUAL_ENTRIES = 0.99
"""A letter may have as many phones as this share of the entries needs. The rest are acronyms."""
PHONES_OF_A_LETTER = (2, 5)
"""That number lies between these, which cover the x of English and a Chinese character."""
EM_ITERATIONS = 7
"""This many passes share each entry's phones among its letters."""
ORDER = 7
"""A letter's sound depends on the letters and sounds of an n-gram of this length."""
DISCOUNT_FACTOR = 1.15
"""The usual discounts are raised by this, as each word occurs only once in a dictionary."""

# Guessing.

MOST_SOUNDS_OF_A_LETTER = 50
"""The rarer ones come from mistakes and acronyms, and would take most of the search's time."""
BEAM = 30
"""This many beginnings of a pronunciation are kept after each letter."""
MOST_GUESSES = 4
"""The sound chooses among this many. Each is one more way for a wrong word to fit."""
LEAST_SHARE_OF_BEST = 0.01
"""A guess that is less probable than this, beside the best, is hardly ever the right one."""
LEAST_SEEN_LETTERS = 0.75
"""With a smaller share of letters that the dictionary has, a word is in another script."""
LONGEST_ACRONYM = 5
"""A word in capitals of up to this many letters may be spelt out."""
LONGEST_NUMBER = 24
"""With more digits, a number's readings would make the graph too large to be worth it."""
OTHER_READING_COST = 1.0
"""Each reading but the first costs this, so that it is chosen only where it fits better."""
LEAST_NUMBER_WORDS = (0.5, 0.05)
"""A dictionary is in a language if it has this share of the language's commonest numbers, or if
those are this share of its entries."""

# Saying a word by its parts.

NOISE_COST_A_PHONE = 1.0
"""Spoken noise costs this beside a guess. Less loses right guesses, and more keeps wrong ones."""
MOST_NOISE_COST = 12.0
"""With more, a word whose guesses are all wrong would be taken for unspoken."""
INNER_PAUSE = 0.1
"""This is the probability of a pause between the words of a number or of a compound."""
