:- module(mcap_guard,
          [ guarded/2, bounded/1, all_solutions/3, forbid_exits/0, protect_catch/1,
            watch_interrupts/0, refuse/2, error_row/2, message_text/2
          ]).

/** <module> Limits, interrupts and errors

Every way to stop a user's goal is an exception `mcap(Reason)`, which the
user's own catch/3 cannot keep.
*/

:- use_module(library(lists)).
:- use_module(library(prolog_wrap)).

:- meta_predicate
    guarded(+, 0),
    bounded(0),
    all_solutions(?, 0, -).

%!  guarded(+Limits, :Goal) is semidet.
%
%   Run Goal once under limits(Inferences, Solutions, StackBytes).

guarded(Limits, Goal) :-
    b_setval(mcap_limits, Limits),
    Limits = limits(_, _, Stack),
    limit_memory(Stack),
    once(Goal).

%!  watch_interrupts is det.
%
%   Python keeps the handler for Ctrl-C, and long goals ask it now and then
%   through the foreign predicate user:mcap_interrupt_pending/0.

watch_interrupts :-
    set_prolog_flag(heartbeat, 5000),
    wrap_predicate(system:sleep(Seconds), mcap, Sleep,
                   mcap_guard:sleep_in_slices(Seconds, Sleep)).

:- multifile prolog:heartbeat/0.

prolog:heartbeat :-
    poll_interrupt.

%   An exception while a library autoloads would leave it half defined.

poll_interrupt :-
    (   catch(user:mcap_interrupt_pending, error(existence_error(_, _), _), fail),
        \+ autoloading
    ->  nb_setval(mcap_interrupted, true),
        throw(mcap(interrupt))
    ;   true
    ).

autoloading :-
    prolog_load_context(module, M),
    prolog_load_context(file, _),
    \+ module_property(M, class(temporary)).

:- public sleep_in_slices/2.

sleep_in_slices(Seconds, _) :-
    number(Seconds),
    Seconds > 0.1,
    !,
    sleep(0.1),
    Left is Seconds - 0.1,
    sleep(Left).
sleep_in_slices(_, Sleep) :-
    call(Sleep),
    poll_interrupt.

limit_memory(Bytes) :-
    current_prolog_flag(stack_limit, Bytes),
    !.
limit_memory(Bytes) :-
    set_prolog_flag(stack_limit, Bytes),
    set_prolog_flag(table_space, Bytes).

%!  bounded(:Goal) is semidet.
%
%   As once/1, under the limit on inferences.

bounded(Goal) :-
    b_getval(mcap_limits, limits(Inferences, _, _)),
    call_with_inference_limit(Goal, Inferences, Result),
    !,
    (   Result == inference_limit_exceeded
    ->  throw(mcap(limit(inferences)))
    ;   true
    ).

%!  all_solutions(?Template, :Goal, -List) is det.
%
%   As findall/3, under the limits on inferences and solutions.

all_solutions(Template, Goal, List) :-
    b_getval(mcap_limits, limits(_, Most, _)),
    TooMany is Most + 1,
    bounded(findnsols(TooMany, Template, Goal, List)),
    (   length(List, TooMany)
    ->  throw(mcap(limit(solutions)))
    ;   true
    ).

%!  forbid_exits is det.
%
%   Make the predicates that would end the process, or wait for a
%   terminal, raise an error instead.

forbid_exits :-
    forall(member(Head, [halt(_), abort, break, trace]),
           ( functor(Head, Name, _),
             wrap_predicate(system:Head, mcap, _, throw(mcap(forbidden(Name))))
           )).

%!  protect_catch(+Module) is det.
%
%   Give Module a catch/3 that lets limits and interrupts through.

protect_catch(M) :-
    redefine_system_predicate(M:catch(_, _, _)),
    assertz(M:(catch(Goal, Ball, Recovery) :-
                  mcap_guard:user_catch(M, Goal, Ball, Recovery))).

:- public user_catch/4.

user_catch(M, Goal, Ball, Recovery) :-
    catch(M:Goal, Caught, true),
    (   var(Caught)
    ->  true
    ;   \+ ours(Caught), Caught = Ball
    ->  call(M:Recovery)
    ;   throw(Caught)
    ).

ours(mcap(_)).
ours(inference_limit_exceeded).

%!  refuse(+Format, +Arguments)
%
%   Stop the request with a message for the user.

refuse(Format, Arguments) :-
    format(string(Message), Format, Arguments),
    throw(mcap(message(Message))).

%!  error_row(+Error, -Row) is det.
%
%   Row is [Kind, File, Line, Text]; File and Line are empty if unknown.

error_row(mcap(at(File, Line, Error)), [Kind, File, Line, Text]) :-
    !,
    describe(Error, Kind, Text).
error_row(Error, [Kind, '', '', Text]) :-
    describe(Error, Kind, Text).

describe(mcap(interrupt), interrupt, '') :- !.
describe(mcap(limit(Name)), limit, Name) :- !.
describe(mcap(message(Text)), error, Text) :- !.
describe(mcap(forbidden(Name)), error, Text) :-
    !,
    format(string(Text), "a domain may not call ~w", [Name]).
describe(error(resource_error(_), _), limit, stack) :- !.
describe(error(existence_error(procedure, Culprit), _), unknown, Text) :-
    strip_module(Culprit, _, Name/Arity),
    !,
    format(string(Text), "~q/~w", [Name, Arity]).
describe(error(syntax_error(What), _), error, Text) :-
    !,
    message_text(error(syntax_error(What), _), Text).
describe(error(Formal, Context), error, Text) :-
    !,
    message_text(error(Formal, Context), Text).
describe(Ball, error, Text) :-
    format(string(Text), "uncaught exception ~W", [Ball, [quoted(true), max_depth(10)]]).

%!  message_text(+Message, -Text:string) is det.
%
%   SWI-Prolog's own wording of Message, on one line.

message_text(Message, Text) :-
    phrase(prolog:translate_message(Message), Lines),
    with_output_to(string(Raw), print_message_lines(current_output, '', Lines)),
    normalize_space(string(Text), Raw).
