"""A leader rolls up more often while a follower is close behind it (A10)."""

from qmb_authority.book import Book
from qmb_authority.records import Train
from qmb_rail.braking import FPS_PER_MPH, class_brakes

# So that the mode does not flap, it ends only after a wider gap has lasted a whole normal period.
WIDER_BY = 1.5


class Following:
    def __init__(self, book: Book) -> None:
        self._book = book
        self._last_close_ms: dict[str, int] = {}

    def review(self) -> None:
        book, settings, now_ms = self._book, self._book.settings, self._book.ledger.now_ms
        trains = book.active()
        gaps = {
            follower.held_by.id: self._relative_gap(follower)
            for follower in trains
            if _is_following(follower)
        }
        for leader in trains:
            gap = gaps.get(leader.id, WIDER_BY)
            if leader.ptcea.rollup_period_s == settings.rollup_period_s:
                if gap < 1:
                    self._last_close_ms[leader.id] = now_ms
                    period_s = settings.close_rollup_period_s
                    book.revise(leader, "A follower is close behind.", rollup_period_s=period_s)
            elif gap < WIDER_BY:
                self._last_close_ms[leader.id] = now_ms
            elif now_ms - self._last_close_ms.setdefault(leader.id, now_ms) >= (
                settings.rollup_period_s * 1000
            ):
                del self._last_close_ms[leader.id]
                why = "No follower is close behind."
                book.revise(leader, why, rollup_period_s=settings.rollup_period_s)

    def _relative_gap(self, follower: Train) -> float:
        """The gap to the leader's From limit, over the gap that counts as close."""
        settings = self._book.settings
        # The last report may be two minutes old, so the head is carried forward at its speed.
        age_s = (self._book.ledger.now_ms - follower.reported_at_ms) / 1000
        head_ft = follower.head_ft + follower.speed_mph * FPS_PER_MPH * age_s
        # A follower that has stopped is waiting to move, and would move at least this fast.
        speed_mph = max(follower.speed_mph, settings.restricted_speed_mph)
        braking_ft = class_brakes(settings, follower.train_class).distance_ft(speed_mph)
        close_ft = braking_ft + settings.close_following_s * speed_mph * FPS_PER_MPH
        return (follower.to_ft - head_ft) / close_ft


def _is_following(train: Train) -> bool:
    """It is behind a leader's From limit, or waits outside for the train ahead to get in."""
    held_by_another = train.held_by.kind == "train" and train.held_by.id != train.id
    return held_by_another and (train.ptcea.leader_from_at_ms is not None or not train.extent)
