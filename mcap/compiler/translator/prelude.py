"""What every translated module begins with: the code behind some primitives, and marks for LLVM."""

from __future__ import annotations

from mcap.compiler.llvm import Module, Value

PRELUDE = """\
declare i64 @llvm.cttz.i64(i64, i1)
declare i64 @llvm.ctlz.i64(i64, i1)
declare i64 @llvm.ctpop.i64(i64)
declare i64 @llvm.expect.i64(i64, i64)
declare double @llvm.round.f64(double)
declare double @llvm.fma.f64(double, double, double)
declare void @llvm.prefetch.p0(i8*, i32, i32, i32)
define internal i64 @prefetch(i64* %place) alwaysinline {
%byte = bitcast i64* %place to i8*
call void @llvm.prefetch.p0(i8* %byte, i32 0, i32 3, i32 1)
ret i64 0
}
declare i8* @memmove(i8*, i8*, i64)
define internal i64 @move_cells(i64* %M, i64 %target, i64 %source, i64 %count) alwaysinline {
%to = getelementptr i64, i64* %M, i64 %target
%from = getelementptr i64, i64* %M, i64 %source
%to_byte = bitcast i64* %to to i8*
%from_byte = bitcast i64* %from to i8*
%size = shl i64 %count, 3
call i8* @memmove(i8* %to_byte, i8* %from_byte, i64 %size)
ret i64 0
}
define internal i64 @folded_product(i64 %first, i64 %second) alwaysinline {
%wide_first = zext i64 %first to i128
%wide_second = zext i64 %second to i128
%product = mul nuw i128 %wide_first, %wide_second
%shifted = lshr i128 %product, 64
%high = trunc i128 %shifted to i64
%low = trunc i128 %product to i64
%folded = xor i64 %high, %low
ret i64 %folded
}
define internal i64 @byte_at(i64 %address) alwaysinline {
%place = inttoptr i64 %address to i8*
%byte = load i8, i8* %place
%number = zext i8 %byte to i64
ret i64 %number
}
define internal i64 @put_byte(i64 %address, i64 %number) alwaysinline {
%place = inttoptr i64 %address to i8*
%byte = trunc i64 %number to i8
store i8 %byte, i8* %place
ret i64 0
}
define internal <8 x double>* @lanes_at(i64* %column, i64 %index) alwaysinline {
%address = load i64, i64* %column, !invariant.load !0
%start = inttoptr i64 %address to double*
%first = getelementptr double, double* %start, i64 %index
%lanes = bitcast double* %first to <8 x double>*
ret <8 x double>* %lanes
}
define internal i64 @add_scaled(i64* %target, i64 %to, i64* %source, i64 %start, double %factor)
alwaysinline {
%sums = call <8 x double>* @lanes_at(i64* %target, i64 %to)
%given = call <8 x double>* @lanes_at(i64* %source, i64 %start)
%one = insertelement <8 x double> undef, double %factor, i32 0
%factors = shufflevector <8 x double> %one, <8 x double> undef, <8 x i32> zeroinitializer
%old = load <8 x double>, <8 x double>* %sums, align 8
%terms = load <8 x double>, <8 x double>* %given, align 8
%scaled = fmul <8 x double> %factors, %terms
%new = fadd <8 x double> %old, %scaled
store <8 x double> %new, <8 x double>* %sums, align 8
ret i64 0
}
declare i32 @dprintf(i32, i8*, ...)
declare void @abort() noreturn
define internal void @require(i1 %holds, i8* %message, i64 %number) {
br i1 %holds, label %passed, label %failed
failed:
call i32 (i32, i8*, ...) @dprintf(i32 2, i8* %message, i64 %number)
call void @abort()
unreachable
passed:
ret void
}
!0 = !{}
!1 = !{!"cells"}
!2 = distinct !{!2, !3}
!3 = !{!"llvm.loop.unroll.runtime.disable"}
!4 = distinct !{!4, !3, !5}
!5 = !{!"llvm.loop.vectorize.enable", i1 true}
"""
_FOUR_CELLS = """\
define internal i64 @cells_TEST(i64* %M, i64 %first, i64 %word) alwaysinline {
%cell = getelementptr i64, i64* %M, i64 %first
%place = bitcast i64* %cell to <4 x i64>*
%cells = load <4 x i64>, <4 x i64>* %place, align 8
%one = insertelement <4 x i64> undef, i64 %word, i32 0
%words = shufflevector <4 x i64> %one, <4 x i64> undef, <4 x i32> zeroinitializer
%holds = icmp TEST <4 x i64> %cells, %words
%bits = bitcast <4 x i1> %holds to i4
%found = zext i4 %bits to i64
ret i64 %found
}
"""
PRELUDE += "".join(_FOUR_CELLS.replace("TEST", test) for test in ("eq", "sle"))

INVARIANT = ", !invariant.load !0"
UNPREDICTABLE = ", !unpredictable !0"
# Most loops end after a few rounds, so only those of a known length are worth unrolling.
SHORT_LOOP = ", !llvm.loop !2"
VECTOR_LOOP = ", !llvm.loop !4"

_FIRST_TAG = 6


class AliasTags:
    """Tells LLVM that places with different tags never overlap."""

    def __init__(self, module: Module) -> None:
        self._module = module
        self._marks: dict[str, str] = {}

    def mark(self, tag: str) -> str:
        """Return what a load or a store of a place with this tag ends in."""
        if tag not in self._marks:
            kind = _FIRST_TAG + 2 * len(self._marks)
            self._marks[tag] = f", !tbaa !{kind + 1}"
            self._module.declared[f"!{kind}"] = (
                f'!{kind} = !{{!"{tag}", !1, i64 0}}\n!{kind + 1} = !{{!{kind}, !{kind}, i64 0}}'
            )
        return self._marks[tag]


def text_constant(module: Module, text: str) -> str:
    """Return an `i8*` to a C string."""
    data = text.encode() + b"\0"
    escaped = "".join(f"\\{byte:02x}" for byte in data)
    pointer = module.constant(Value(f"[{len(data)} x i8]", f'c"{escaped}"'))
    return f"i8* bitcast ({pointer} to i8*)"
