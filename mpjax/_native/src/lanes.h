// Vectors with one path in each lane, and the only code that knows the instruction set.
//
// Multiply-adds are fused by hand and never by the compiler, and no approximate instruction is
// used, so every processor that has a fused multiply-add gives the same bits.
#pragma once

#include <cstdint>

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#define LAMBDA __attribute__((always_inline))
#define INLINE inline LAMBDA

// Internal linkage, or the linker could hand one instruction set's function to another's caller.
namespace {

#if defined(__AVX512F__)
constexpr int kLanes = 16;
#elif defined(__AVX2__)
constexpr int kLanes = 8;
#else
constexpr int kLanes = 4;
#endif

typedef float Real __attribute__((vector_size(4 * kLanes), may_alias));
typedef int32_t Int __attribute__((vector_size(4 * kLanes), may_alias));
typedef uint32_t Word __attribute__((vector_size(4 * kLanes), may_alias));
typedef uint16_t Bits __attribute__((may_alias));  // one bit for each lane

INLINE Real all(float x) { return x - Real{}; }
INLINE Real all(Real x) { return x; }
INLINE Real to_real(Int x) { return __builtin_convertvector(x, Real); }
INLINE Int to_int(Real x) { return __builtin_convertvector(x, Int); }

#if defined(__AVX512F__)
INLINE Real fused(Real a, Real b, Real c) { return _mm512_fmadd_ps(a, b, c); }
INLINE Real root(Real x) { return _mm512_maskz_sqrt_ps(0xffff, x); }
INLINE Real min(Real a, Real b) { return _mm512_maskz_min_ps(0xffff, a, b); }
INLINE Real max(Real a, Real b) { return _mm512_maskz_max_ps(0xffff, a, b); }
INLINE Real zip_low(Real a, Real b) { return _mm512_maskz_unpacklo_ps(0xffff, a, b); }
INLINE Real zip_high(Real a, Real b) { return _mm512_maskz_unpackhi_ps(0xffff, a, b); }
INLINE Bits below(Real a, Real b) { return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ); }
INLINE Bits unequal(Int a, Int b) { return _mm512_cmpneq_epi32_mask((__m512i)a, (__m512i)b); }
INLINE Int pick(Bits m, Int a, Int b) {
  return (Int)_mm512_mask_blend_epi32(m, (__m512i)b, (__m512i)a);
}
#else
#if defined(__AVX2__)
INLINE Real fused(Real a, Real b, Real c) { return _mm256_fmadd_ps(a, b, c); }
INLINE Real root(Real x) { return _mm256_sqrt_ps(x); }
INLINE Real zip_low(Real a, Real b) { return _mm256_unpacklo_ps(a, b); }
INLINE Real zip_high(Real a, Real b) { return _mm256_unpackhi_ps(a, b); }
INLINE Bits to_bits(Int mask) { return _mm256_movemask_ps((Real)mask); }
#elif defined(__x86_64__)
INLINE Real fused(Real a, Real b, Real c) { return a * b + c; }
INLINE Real root(Real x) { return _mm_sqrt_ps(x); }
INLINE Real zip_low(Real a, Real b) { return _mm_unpacklo_ps(a, b); }
INLINE Real zip_high(Real a, Real b) { return _mm_unpackhi_ps(a, b); }
INLINE Bits to_bits(Int mask) { return _mm_movemask_ps((Real)mask); }
#elif defined(__aarch64__)
INLINE Real fused(Real a, Real b, Real c) { return vfmaq_f32(c, a, b); }
INLINE Real root(Real x) { return vsqrtq_f32(x); }
INLINE Real zip_low(Real a, Real b) { return vzip1q_f32(a, b); }
INLINE Real zip_high(Real a, Real b) { return vzip2q_f32(a, b); }
INLINE Bits to_bits(Int mask) { return vaddvq_s32(mask & Int{1, 2, 4, 8}); }
#else
#error "The native kernels support x86-64 and AArch64."
#endif
INLINE Real min(Real a, Real b) { return a < b ? a : b; }
INLINE Real max(Real a, Real b) { return a > b ? a : b; }
INLINE Bits below(Real a, Real b) { return to_bits(a < b); }
INLINE Bits unequal(Int a, Int b) { return to_bits(a != b); }
INLINE Int pick(Bits m, Int a, Int b) {
  Int bit{};
  for (int lane = 0; lane < kLanes; ++lane) bit[lane] = 1 << lane;
  return (bit & int32_t{m}) == bit ? a : b;
}
#endif

// The bits of `a` where `mask` is set, and those of `b` elsewhere.
INLINE Word choose(Word mask, Word a, Word b) {
#if defined(__AVX512F__)
  return (Word)_mm512_ternarylogic_epi32((__m512i)mask, (__m512i)a, (__m512i)b, 0xca);
#else
  return ((a ^ b) & mask) ^ b;
#endif
}

INLINE Word rotate(Word x, Word k) {
#if defined(__AVX512F__)
  return (Word)_mm512_maskz_rolv_epi32(0xffff, (__m512i)x, (__m512i)k);
#else
  return (x << k) | (x >> (-k & 31));
#endif
}

// A vector of the runs of four lanes that `part(0)`, `part(1)` and so on give.
template <class Part>
INLINE Real joined(Part part) {
#if defined(__AVX512F__)
  __m512 whole = _mm512_maskz_broadcast_f32x4(0xffff, part(0));
  whole = _mm512_mask_broadcast_f32x4(whole, 0x00f0, part(1));
  whole = _mm512_mask_broadcast_f32x4(whole, 0x0f00, part(2));
  return _mm512_mask_broadcast_f32x4(whole, 0xf000, part(3));
#elif defined(__AVX2__)
  return _mm256_set_m128(part(1), part(0));
#else
  return part(0);
#endif
}

INLINE bool any_set(Word bits) { return unequal((Int)bits, Int{}); }

// rows[index[lane]][lane], for each lane.
INLINE Int gather(const Int* rows, Int index) {
#if defined(__AVX512F__)
  Int at = index * kLanes + Int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  return (Int)_mm512_mask_i32gather_epi32(__m512i{}, 0xffff, (__m512i)at, rows, 4);
#else
  Int values{};
  for (int lane = 0; lane < kLanes; ++lane) values[lane] = rows[index[lane]][lane];
  return values;
#endif
}

INLINE Int lane_numbers() {
  Int numbers{};
  for (int lane = 0; lane < kLanes; ++lane) numbers[lane] = lane;
  return numbers;
}

// words[lanes[lane]], for each lane.
INLINE Word shuffled(Word words, Int lanes) {
#if defined(__AVX512F__)
  return (Word)_mm512_maskz_permutexvar_epi32(0xffff, (__m512i)lanes, (__m512i)words);
#elif defined(__AVX2__)
  return (Word)_mm256_permutevar8x32_epi32((__m256i)words, (__m256i)lanes);
#else
  return Word{words[lanes[0]], words[lanes[1]], words[lanes[2]], words[lanes[3]]};
#endif
}

// The first `count` lanes, from or to any address. A load leaves the others zero.
#if defined(__AVX512F__)
INLINE Word load_first(const void* from, int count) {
  return (Word)_mm512_maskz_loadu_epi32((1u << count) - 1, from);
}
INLINE void store_first(float* to, int count, Word words) {
  _mm512_mask_storeu_epi32(to, (1u << count) - 1, (__m512i)words);
}
#else
INLINE Word load_first(const void* from, int count) {
#if defined(__AVX2__)
  return (Word)_mm256_maskload_epi32((const int*)from, (__m256i)(lane_numbers() < count));
#endif
  Word words{};
  __builtin_memcpy(&words, from, 4 * count);
  return words;
}
INLINE void store_first(float* to, int count, Word words) {
  if (count == kLanes) return (void)__builtin_memcpy(to, &words, sizeof words);
  for (int lane = 0; lane < count; ++lane) ((float*)to)[lane] = ((Real)words)[lane];
}
#endif

// table[index[lane]], for each lane. The table has `count` entries, and room for 16 more.
INLINE Real look_up(const float* table, int count, Int index) {
#if defined(__AVX512F__)
  const __m512i numbers = (__m512i)index;
  if (count <= 16) return _mm512_maskz_permutexvar_ps(0xffff, numbers, _mm512_loadu_ps(table));
  if (count > 32) return _mm512_mask_i32gather_ps(Real{}, 0xffff, numbers, table, 4);
  return _mm512_permutex2var_ps(_mm512_loadu_ps(table), numbers, _mm512_loadu_ps(table + 16));
#elif defined(__AVX2__)
  if (count <= 8) return _mm256_permutevar8x32_ps(_mm256_loadu_ps(table), (__m256i)index);
#endif
  Real values{};
  for (int lane = 0; lane < kLanes; ++lane) values[lane] = table[index[lane]];
  return values;
}

// a * b + c, for any mix of vectors and numbers.
template <class A, class B, class C>
INLINE Real fma(A a, B b, C c) { return fused(all(a), all(b), all(c)); }

}  // namespace
