// A sum over products of two Ising spins, with coefficients that differ in nothing but sign.
#pragma once

#include "../spaces/ising.h"
#include "broken.h"
#include "words.h"

namespace {

// A term on one site has the ghost for its other spin: the site after the last, which stays up.
struct Product {
  int32_t site, other, sign;
};

struct Sum {
  Real magnitude[kBundle] = {};  // for each block
  Array<Product> products;       // those with a coefficient; then some of the ghost with itself
  Array<Word> signs;             // a bit is set for a negative coefficient; `signs[0]` has none
  int64_t count = 0;             // without those of the ghost
  bool any_negative = false;

  // The coefficients are one column of `table(block)`, which has `one_magnitude`.
  Sum(Block<Ising>* blocks, int size, const Parameter& (*table)(const Block<Ising>&),
      int64_t column, bool on_bonds) {
    const Hamiltonian& H = blocks[0].H;
    const Parameter& first = table(blocks[0]);
    signs.reserve(2 + first.count);
    signs.add();
    signs.add(~Word{});

    // For tables that differ between models, each row has a word of signs.
    Array<bool> used(first.count);
    for (int64_t row = 0; row < first.count; ++row) {
      Word& negative = signs.add();
      for (int block = 0; block < size; ++block) {
        const Real value = table(blocks[block]).by_lane[row * first.width + column];
        negative |= (Word)(value < 0.f) & 1u << block;
        magnitude[block] = max(magnitude[block], max(value, -value));
      }
      bool& is_used = used.add();  // by any model, or the draws would depend on the bundle
      for (int64_t model = 0; !is_used && model < first.models; ++model) {
        is_used = first.shared[(model * first.count + row) * first.width + column] != 0;
      }
      any_negative |= any_set(negative);
    }

    float shared_magnitude = 0;
    auto include = [&](int32_t site, int32_t other, int64_t entry) {
      if (first.rows) {
        if (used[first.rows[entry]]) products.add(site, other, 2 + first.rows[entry]);
      } else if (const float value = first.shared[entry * first.width + column]) {
        products.add(site, other, int32_t{value < 0});
        shared_magnitude = __builtin_fabsf(value);
        any_negative |= value < 0;
      }
    };
    const int32_t ghost = H.sites;
    products.reserve(H.sites * (on_bonds ? groups(H.degree, 2) : 1) + Counter::kAtOnce);
    for (int32_t site = 0; first.nonzero && site < H.sites; ++site) {
      if (!on_bonds) include(site, ghost, site);
      for (int64_t k = 0, slot = site * H.degree; on_bonds && k < H.lower[site]; ++k, ++slot) {
        include(site, H.neighbours[slot], slot);
      }
    }
    for (int block = 0; !first.rows && block < size; ++block)
      magnitude[block] = all(shared_magnitude);
    for (count = products.size(); products.size() % Counter::kAtOnce;)
      products.add(ghost, ghost, 0);
  }

  // The paths in which a product counts as negative. `down` has a bit set for a spin of -1.
  INLINE Word broken(const Word* down, const Product& product) const {
    return down[product.site] ^ down[product.other] ^ signs[product.sign];
  }

  // For a term that every site has.
  INLINE Word sign_at(int64_t site) const { return signs[products[site].sign]; }

  // Calls `use(block, value)`.
  template <class Use>
  void evaluate(const Word* down, int size, Use use) const {
    const Counter negative = count_negative(down);
    for (int block = 0; block < size; ++block) {
      use(block, magnitude[block] * to_real(int32_t(count) - negative[block] - negative[block]));
    }
  }

 private:
  Counter count_negative(const Word* down) const {
    const Product* const all = products.begin();
    const int64_t size = products.size();
    if (any_negative) return {size, [&](int64_t i) LAMBDA { return broken(down, all[i]); }};
    if (size && all[0].other == all[size - 1].other && all[0].other > all[0].site) {
      return {size, [&](int64_t i) LAMBDA { return down[all[i].site]; }};  // all are with the ghost
    }
    return {size, [&](int64_t i) LAMBDA { return down[all[i].site] ^ down[all[i].other]; }};
  }
};

// For each site, `width` entries: its bonds, and then the site itself, which it never opposes.
struct Links {
  struct Link {
    int32_t other, tag;
  };
  Array<Link> links;
  Array<uint8_t> degrees;
  const int width;

  // `name(site)` numbers the sites anew, and `tag(bond)` is what a link says of its bond.
  template <class Name, class Tag>
  Links(const Sum& bonds, int32_t sites, int width, Name name, Tag tag)
      : links(int64_t{sites} * width), degrees(sites), width(width) {
    for (int32_t site = 0; site < sites; ++site) {
      degrees.add();
      for (int k = 0; k < width; ++k) links.add(site, 0);
    }
    for (int64_t bond = 0; bond < bonds.count; ++bond) {
      const int32_t a = name(bonds.products[bond].site), b = name(bonds.products[bond].other);
      links[int64_t{a} * width + degrees[a]++] = {b, tag(bond)};
      links[int64_t{b} * width + degrees[b]++] = {a, tag(bond)};
    }
  }
};

}  // namespace
