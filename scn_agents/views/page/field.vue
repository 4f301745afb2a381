<template>
  <v-text-field :label="label" v-model="draft" @blur="commit(draft)" @keyup.enter="commit(draft)"></v-text-field>
</template>

<script>
module.exports = {
  data() {
    return { draft: "" };
  },
  created() {
    this.draft = this.initial;
  },
};
</script>
