"""Hands each of the gateway's calls to the rule that it concerns."""

from functools import partial

from qmb_authority import (
    bulletins,
    grants,
    joint,
    obstructions,
    recovery,
    registration,
    rollup,
    switching,
    track_and_time,
    views,
    voice,
)
from qmb_authority.book import Book
from qmb_authority.records import Train
from qmb_authority.refusals import NO_GRANTS, not_by_voice
from qmb_protocol import calls
from qmb_protocol.answers import RECOVERING, Page, not_found
from qmb_protocol.base import Value
from qmb_runtime.ledger import BrokenInvariant


def answer(book: Book, call: calls.Call) -> Value | None:
    """None means that a claim has been opened, and the answer will follow the interlocking's."""
    match call:
        case calls.GetRecovery():
            return recovery.view(book)
        case calls.ConfirmTrainList():
            return recovery.confirm_list(book, call.body)
        case calls.ConfirmPtcea():
            return recovery.confirm_ptcea(book, call.train, call.body)
        case calls.GetGrants():
            return grants.view(book)
        case calls.StopGrants():
            return grants.stop(book, call.body.reason)
        case calls.ResumeGrants():
            return grants.resume(book, call.body.reason)
        case calls.GrantTrackAndTime() | calls.Reverse() if book.grants_stopped:
            return NO_GRANTS
        # A bulletin only restricts, and any that were lost should be back before trains move on.
        case _ if book.recovery and not (call.only_reads or isinstance(call, calls.IssueBulletin)):
            return RECOVERING
        case calls.AboutTrain():
            train = book.find(call.train)
            return _about_train(book, train, call) if train else not_found("train", call.train)
        case calls.GetTrain() | calls.GetAuthority():
            view = (
                views.train if isinstance(call, calls.GetTrain) else partial(views.authority, book)
            )
            train = book.issued(call.train)
            return view(train) if train else not_found("train", call.train)
        case calls.ListTrains():
            return Page(items=tuple(map(views.train, book.active())))
        case calls.ListAuthorities():
            return Page(items=tuple(views.authority(book, each) for each in book.active()))
        case calls.RegisterTrain():
            return registration.register(book, call.body)
        case calls.GrantTrackAndTime():
            return track_and_time.grant(book, call.body)
        case calls.ListObstructions():
            return Page(items=tuple(map(obstructions.view, book.obstructions.all())))
        case calls.SettleObstruction():
            return obstructions.settle(book, call.id, call.body.reason)
        case calls.ListBulletins():
            return Page(items=tuple(each.view for each in book.bulletins.all()))
        case calls.IssueBulletin():
            return bulletins.issue(book, call.body)
        case calls.CancelBulletin():
            return bulletins.cancel(book, call.id)
        case calls.GivePermission():
            return bulletins.permit(book, call.id, call.body)
        case calls.ListJoints():
            return Page(items=tuple(views.joint(book, id) for id in book.joints))
        case calls.OpenJoint():
            return joint.open_joint(book, call.body)
        case calls.CloseJoint():
            return joint.close_joint(book, call.id)
        case calls.AddMember():
            return joint.add_member(book, call.id, call.body)
        case calls.DropMember():
            return joint.drop_member(book, call.id, call.member)
    raise BrokenInvariant(f"the authority service does not answer {type(call).__name__}")


def _about_train(book: Book, train: Train, call: calls.AboutTrain) -> Value | None:
    match call:
        case calls.RemoveTrain():
            return registration.remove(book, train, call.body)
        case calls.ConfirmIntegrity():
            return rollup.confirm_integrity(book, train, call.body.reason)
        case calls.SetEnforcement():
            return voice.set_enforcement(book, train, call.body)
        case calls.RecordReadBack():
            return voice.record_read_back(book, train, call.body)
        case calls.RecordShortenReply():
            return voice.record_shorten_reply(book, train, call.body)
        case calls.ProposeRollup():
            return voice.propose_rollup(book, train, call.body)
        case calls.ConfirmRollup():
            return voice.confirm_rollup(book, train, call.id)
        case calls.Reverse():
            return switching.reverse(book, train, call.body)
        case calls.ChangeEnds():
            return switching.change_ends(book, train, call.body)
        case calls.SplitTrain():
            return switching.split(book, train, call.body)
        case calls.JoinTrains():
            return switching.join(book, train, call.body)
        case calls.ReleaseTrackAndTime():
            return track_and_time.release(book, train, call.body)
        case calls.ChangePiece():
            return not_by_voice(train) or joint.change_piece(book, train, call.body)
    raise BrokenInvariant(f"the authority service does not answer {type(call).__name__}")
