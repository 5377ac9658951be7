#include "drawing.h"

#include "random.h"

namespace {

constexpr int kQuickRounds = 13;
constexpr int kTogether = kLanes == 16 ? 8 : 4;  // long chains of operations, to fill the units

typedef uint32_t LooseWord __attribute__((vector_size(4 * kLanes), aligned(4), may_alias));

template <Word Key::*wanted, int kRows>
INLINE void draw_rows(const mpjax::Drawing& drawing, int64_t first) {
  for (int64_t lane = 0; lane < drawing.lanes; lane += kLanes) {
    const Key key{*(const LooseWord*)(drawing.key_a + lane),
                  *(const LooseWord*)(drawing.key_b + lane)};
    Word words[kRows];
#pragma GCC unroll 8
    for (int k = 0; k < kRows; ++k) {
      words[k] = threefry<kQuickRounds>(key, drawing.stream, drawing.counters[first + k]).*wanted;
    }
#pragma GCC unroll 8
    for (int k = 0; k < kRows; ++k) {
      *(LooseWord*)(drawing.words + (first + k) * drawing.lanes + lane) = words[k];
    }
  }
}

template <Word Key::*wanted>
void draw(const mpjax::Drawing drawing) {
  int64_t row = 0;
  for (; row + kTogether <= drawing.count; row += kTogether) {
    draw_rows<wanted, kTogether>(drawing, row);
  }
  for (; row < drawing.count; ++row) draw_rows<wanted, 1>(drawing, row);
}

}  // namespace

void mpjax::INSTRUCTION_SET::run(const Drawing& drawing) {
  drawing.second ? draw<&Key::b>(drawing) : draw<&Key::a>(drawing);
}
